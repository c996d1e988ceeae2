AC_CHECK_PROG([have_clang], [clang], [yes], [no])
AM_CONDITIONAL([HAVE_CLANG], [test "x$have_clang" = xyes])
