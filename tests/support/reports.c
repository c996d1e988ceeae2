#include "reports.h"

#include <pthread.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static unsigned count;
static lg_misuse_t last;

static void keep(const lg_misuse_t *misuse, void *unused)
{
    (void)unused;
    pthread_mutex_lock(&mutex);
    count++;
    last = *misuse;
    pthread_mutex_unlock(&mutex);
}

void reports_begin(void)
{
    count = 0;
    OK(lg_set_misuse_handler(keep, NULL));
}

unsigned report_count(void)
{
    pthread_mutex_lock(&mutex);
    unsigned now = count;
    pthread_mutex_unlock(&mutex);
    return now;
}

lg_misuse_t last_report(void)
{
    pthread_mutex_lock(&mutex);
    lg_misuse_t now = last;
    pthread_mutex_unlock(&mutex);
    return now;
}

void expect_report_at(const char *file, int line, unsigned before, lg_misuse_kind_t kind)
{
    if (report_count() != before + 1)
        fail_at(file, line, "%u reports of one refusal", report_count() - before);
    if (last_report().kind != kind)
        fail_at(file, line, "reported as kind %d, not %d", last_report().kind, kind);
}
