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

# The tools

# The tests
PKG_CHECK_MODULES([CHECK], [check >= 0.13], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "x$have_check" = xyes])

# The model checker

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
