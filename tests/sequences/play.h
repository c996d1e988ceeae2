/* Plays one sequence in a process of its own, and holds each step against the model. */
#ifndef SEQUENCES_PLAY_H
#define SEQUENCES_PLAY_H

#include "generate.h"

enum { LONGEST_SEQUENCE = 2000 };

enum failure { NO_FAILURE, WRONG_RESULT, WRONG_REPORT, WRONG_ENTRY, WRONG_ACCESS, CRASH, HANG };

struct sequence {
    struct step steps[LONGEST_SEQUENCE];
    size_t length;
};

/* What was played. The steps between a fork and its exit-child are the child's. */
struct record {
    struct sequence sequence;
    int results[LONGEST_SEQUENCE];
    enum failure failure; /* at the last step */
    char complaint[200];
};

/* A step that takes more than `patience` milliseconds is a hang. The next play ends the record. */
const struct record *play_random(const struct recipe *recipe, unsigned patience);
/* Passes over steps that the model leaves undefined, so any part of a sequence is a sequence. */
const struct record *play_again(const struct sequence *sequence, unsigned patience);

/* As a sequence that can be read back, with the results in comments. */
void record_print(FILE *out, const struct record *record);

#endif
