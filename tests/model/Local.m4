# The model checker and the cache-line simulator. They switch stacks and answer ThreadSanitizer's
# instrumentation themselves, so they cannot run beside a real sanitizer.
have_seam=no
saved_CFLAGS=$CFLAGS
CFLAGS="$CFLAGS -fsanitize=thread -Werror"
AS_CASE(["$cross_compiling $CC $saved_CFLAGS"], [yes*|*-fsanitize=*], [],
    [AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[extern int unused;]])], [have_seam=yes])])
CFLAGS=$saved_CFLAGS
AC_CHECK_FUNC([makecontext], [], [have_seam=no])
AM_CONDITIONAL([HAVE_SEAM], [test $have_seam = yes])

AC_LANG_PUSH([C++])
AC_CHECK_HEADER([relacy/relacy.hpp], [have_relacy=$have_seam], [have_relacy=no], [/**/])
AC_LANG_POP([C++])
AM_CONDITIONAL([HAVE_RELACY], [test $have_relacy = yes])
