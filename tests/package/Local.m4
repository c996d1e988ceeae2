AC_CHECK_PROG([have_cmake], [cmake], [yes], [no])
AM_CONDITIONAL([HAVE_CMAKE], [test "x$have_cmake" = xyes])
AC_CHECK_PROG([have_meson], [meson], [yes], [no])
AM_CONDITIONAL([HAVE_MESON], [test "x$have_meson" = xyes])
