# The benchmark. Its peers are optional, and nothing that is installed links them.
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
