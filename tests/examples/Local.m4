# The libraries that the examples adapt. pkg-config can answer for another target, so link.
have_sqlite=no
AC_CHECK_HEADER([sqlite3.h], [AC_CHECK_LIB([sqlite3], [sqlite3_db_mutex], [have_sqlite=yes])])
AM_CONDITIONAL([HAVE_SQLITE], [test $have_sqlite = yes])

have_libevent=no
AC_CHECK_HEADER([event2/thread.h],
    [AC_CHECK_LIB([event_pthreads], [evthread_use_pthreads], [have_libevent=yes], [],
        [-levent_core])])
AM_CONDITIONAL([HAVE_LIBEVENT], [test $have_libevent = yes])
