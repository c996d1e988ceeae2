/* Every case starts with a misuse handler that keeps the last report. */
#ifndef TESTS_REPORTS_H
#define TESTS_REPORTS_H

#include "harness.h"

#ifdef __cplusplus
extern "C" {
#endif

void reports_begin(void);
unsigned report_count(void);
lg_misuse_t last_report(void);

/* The call returns EPERM, and makes one report, of kind LG_MISUSE_`kind`. */
#define REFUSED(call, kind)                                                                        \
    do {                                                                                           \
        unsigned before_ = report_count();                                                         \
        EXPECT(call, EPERM);                                                                       \
        expect_report_at(__FILE__, __LINE__, before_, LG_MISUSE_##kind);                           \
    } while (0)
void expect_report_at(const char *file, int line, unsigned before, lg_misuse_kind_t kind);

#ifdef __cplusplus
}
#endif

#endif
