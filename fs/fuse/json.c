#include "fs/fuse/json.h"

#include "fs/base/text.h"

#include <stdlib.h>
#include <string.h>

json_t *lfs_json_text(const char *raw)
{
    if (!raw)
        return json_null();

    const size_t size = LFS_ESCAPED_BYTES(strlen(raw));
    char *escaped = malloc(size);
    json_t *text = escaped ? json_string(lfs_escape(raw, escaped, size)) : NULL;

    free(escaped);
    return text;
}

char *lfs_json_raw(const json_t *text)
{
    char *raw = json_is_string(text) ? strdup(json_string_value(text)) : NULL;

    if (raw && lfs_unescape(raw))
        return raw;
    free(raw);
    return NULL;
}

json_t *lfs_json_append(json_t *array, json_t *item)
{
    if (!json_array_append_new(array, item))
        return array;
    json_decref(array);
    return NULL;
}
