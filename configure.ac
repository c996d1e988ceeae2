AC_PREREQ([2.69])
AC_INIT([lockguard], [0.1.0])
AC_CONFIG_SRCDIR([include/lockguard.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux/m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_CXX
AC_USE_SYSTEM_EXTENSIONS
AM_PROG_AR
AC_PROG_LN_S
LT_INIT
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR

AC_ARG_ENABLE([werror],
    [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
WARNINGS="-Wall -Wextra -Wconversion -Wshadow"
AS_IF([test "x$enable_werror" = xyes], [WARNINGS="$WARNINGS -Werror"])
AC_SUBST([WARNINGS])

# The library
AC_CHECK_HEADERS([sys/single_threaded.h])
AC_ARG_WITH([valgrind],
    [AS_HELP_STRING([--without-valgrind], [tell helgrind, DRD and memcheck nothing about the locks])],
    [], [with_valgrind=check])
have_valgrind_headers=no
AS_IF([test "x$with_valgrind" != xno], [
    AC_MSG_CHECKING([for valgrind's client requests])
    AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[
#include <valgrind/helgrind.h>
#include <valgrind/drd.h>
#include <valgrind/memcheck.h>
#ifdef NVALGRIND
#error valgrind does not run on this target
#endif
]], [[return (int)VALGRIND_HG_GET_ABITS(0, 0, 0);]])], [have_valgrind_headers=yes])
    AC_MSG_RESULT([$have_valgrind_headers])])
AS_IF([test "x$have_valgrind_headers" = xyes],
    [AC_DEFINE([HAVE_VALGRIND], [1], [Define if valgrind's headers are usable.])],
    [test "x$with_valgrind" = xyes], [AC_MSG_ERROR([--with-valgrind needs valgrind's headers])])

# The tools
# lg-run reads glibc's private lock fields and unwinds with _dl_find_object. On 32-bit systems a
# pthread_mutex_t has no room for a lock, and the timed calls come in two sizes.
AC_CHECK_FUNC([_dl_find_object], [build_lg_run=$enable_shared], [build_lg_run=no])
AC_CACHE_CHECK([for the mutex of a 64-bit glibc], [lg_cv_glibc_mutex],
    [AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[#include <pthread.h>
        _Static_assert(sizeof(((pthread_mutex_t *)0)->__data.__list) >= 16, "");]])],
        [lg_cv_glibc_mutex=yes], [lg_cv_glibc_mutex=no])])
AM_CONDITIONAL([BUILD_LG_RUN], [test "x$build_lg_run,$lg_cv_glibc_mutex" = xyes,yes])
AM_COND_IF([BUILD_LG_RUN], [],
    [AC_MSG_WARN([no lg-run: it needs a 64-bit glibc 2.35 or later, and shared libraries])])

# Architectures older than glibc 2.3.2 have a second version of the condition functions.
AC_CACHE_CHECK([for the old version of pthread_cond_wait], [lg_cv_old_cond_version],
    [lg_cv_old_cond_version=none
    for version in GLIBC_2.0 GLIBC_2.2 GLIBC_2.2.5 GLIBC_2.3; do
        AC_LINK_IFELSE([AC_LANG_PROGRAM([[__asm__(".symver old, pthread_cond_wait@$version");
            int old(void);]], [[return old();]])], [lg_cv_old_cond_version=$version])
    done])
AS_IF([test "x$lg_cv_old_cond_version" != xnone],
    [AC_DEFINE_UNQUOTED([OLD_COND_VERSION], ["$lg_cv_old_cond_version"],
        [The symbol version of the old layout of condition variables.])
    COND_VERSION_NODES="$lg_cv_old_cond_version {}; GLIBC_2.3.2 { pthread_cond_w*; \
pthread_cond_timed*; pthread_cond_s*; pthread_cond_b*; };"])
AC_SUBST([COND_VERSION_NODES])
AC_CONFIG_FILES([tools/preload/exports.map])

AC_ARG_WITH([libdw],
    [AS_HELP_STRING([--without-libdw], [have lg-run print modules and offsets, not source lines])])
have_libdw=no
AS_IF([test "x$with_libdw" != xno],
    [PKG_CHECK_MODULES([LIBDW], [libdw],
        [for library in -lstdc++ -lc++abi; do
            saved_LIBS=$LIBS
            LIBS="$library $LIBS"
            AC_LINK_IFELSE([AC_LANG_CALL([], [__cxa_demangle])], [have_libdw=yes])
            LIBS=$saved_LIBS
            AS_IF([test "x$have_libdw" = xyes], [DEMANGLER_LIBS=$library; break])
        done], [:])])
AS_IF([test "x$have_libdw" = xyes],
    [AC_DEFINE([HAVE_LIBDW], [1], [Define if libdw and a C++ demangler are there.])],
    [test "x$with_libdw" = xyes], [AC_MSG_ERROR([--with-libdw needs libdw and a C++ library])],
    [AC_MSG_WARN([without libdw, lg-run prints modules and offsets, not source lines])])
AC_SUBST([DEMANGLER_LIBS])
AM_CONDITIONAL([HAVE_LIBDW], [test "x$have_libdw" = xyes])

AC_CHECK_LIB([gomp], [omp_unset_lock], [have_libgomp=yes], [have_libgomp=no])
AM_CONDITIONAL([HAVE_LIBGOMP], [test "x$have_libgomp" = xyes])

# The tests
PKG_CHECK_MODULES([CHECK], [check >= 0.13], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "x$have_check" = xyes])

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

# The benchmark. Its peers are optional, and nothing that is installed links them.
AC_CHECK_PROG([have_python], [python3], [yes], [no])
AM_CONDITIONAL([HAVE_PYTHON], [test "x$have_python" = xyes])

have_nsync=no
AC_CHECK_HEADER([nsync.h], [AC_CHECK_LIB([nsync], [nsync_mu_lock], [have_nsync=yes])])
AS_IF([test $have_nsync = yes], [AC_DEFINE([HAVE_NSYNC], [1], [Benchmark beside nsync.])])
AM_CONDITIONAL([HAVE_NSYNC], [test $have_nsync = yes])

# pkg-config can answer for another target than ours, so also see that a program links.
have_abseil=no
AC_LANG_PUSH([C++])
PKG_CHECK_MODULES([ABSEIL], [absl_synchronization], [
    saved_LIBS=$LIBS saved_CXXFLAGS=$CXXFLAGS
    LIBS="$LIBS $ABSEIL_LIBS" CXXFLAGS="$CXXFLAGS -std=c++17 -pthread $ABSEIL_CFLAGS"
    AC_LINK_IFELSE(
        [AC_LANG_PROGRAM([[#include <absl/synchronization/mutex.h>]], [[absl::Mutex().Lock();]])],
        [have_abseil=yes])
    LIBS=$saved_LIBS CXXFLAGS=$saved_CXXFLAGS], [:])
AC_LANG_POP([C++])
AS_IF([test $have_abseil = yes], [AC_DEFINE([HAVE_ABSEIL], [1], [Benchmark beside Abseil.])])
AM_CONDITIONAL([HAVE_ABSEIL], [test $have_abseil = yes])

have_ck=no
AC_CHECK_HEADER([ck_spinlock.h], [AC_CHECK_LIB([ck], [ck_epoch_init], [have_ck=yes])])
AS_IF([test $have_ck = yes], [AC_DEFINE([HAVE_CK], [1], [Benchmark beside Concurrency Kit.])])
AM_CONDITIONAL([HAVE_CK], [test $have_ck = yes])

saved_CFLAGS=$CFLAGS
CFLAGS="$CFLAGS -fopenmp"
AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <omp.h>]], [[return omp_get_max_threads();]])],
    [have_bench_openmp=yes], [have_bench_openmp=no])
CFLAGS=$saved_CFLAGS
AM_CONDITIONAL([HAVE_BENCH_OPENMP], [test $have_bench_openmp = yes])

AC_CONFIG_FILES([Makefile lib/lockguard.pc])
AC_OUTPUT
