#include "output.h"

#include "fail.h"
#include "finding-json.h"
#include "report/story.h"
#include "warnings.h"

#include <stdio.h>

void output_text(const struct finding *findings, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct text text = {0};
        while (text_needs_room(&text))
            lgi_story_write(&text, &findings[i]);
        printf(TOOL_NAME ": %s", text.buffer);
    }
    for (size_t i = 0; warning_at(i) != NULL; i++)
        printf(TOOL_NAME ": %s\n", escaped(warning_at(i)));
}

void output_json(const struct finding *findings, size_t count)
{
    for (size_t i = 0; i < count; i++)
        finding_write_json(stdout, &findings[i]);
    for (size_t i = 0; warning_at(i) != NULL; i++) {
        json_member(stdout, "{\"type\":\"warning\",\"message\":", warning_at(i));
        puts("}");
    }
}
