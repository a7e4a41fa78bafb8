#include "cli/output/outputs.h"

#include "cli/output/results.h"
#include "report/files.h"

static const char *key_of(int file)
{
    return run_keys[KEY_SOLUTION + file].key;
}

RekryStatus outputs_read(Outputs *outputs, const Settings *settings, Message *message)
{
    for (int i = 0; i < OUTPUT_FILES; i++)
        TRY(key_path(KEY_SOLUTION + i, settings, outputs->paths[i], message));
    return REKRY_OK;
}

RekryStatus outputs_check(const Outputs *outputs, Message *message)
{
    for (int i = 0; i < OUTPUT_FILES; i++) {
        const char *path = outputs->paths[i];
        if (!*path)
            continue;
        TRY(file_check_writable(path, message));
        for (int j = 0; j < i; j++)
            REQUIRE(!*outputs->paths[j] || !file_same(outputs->paths[j], path), message,
                    REKRY_BAD_ARGUMENT, "%s and %s are both %s", key_of(j), key_of(i), path);
    }
    return REKRY_OK;
}

RekryStatus outputs_spare(const Outputs *outputs, const char *input, Message *message)
{
    for (int i = 0; input && *input && i < OUTPUT_FILES; i++)
        REQUIRE(!*outputs->paths[i] || !file_same(outputs->paths[i], input), message,
                REKRY_BAD_ARGUMENT, "%s would overwrite the input %s", key_of(i), input);
    return REKRY_OK;
}

RekryStatus outputs_write(const Outputs *outputs, const Record *record, Message *message)
{
    static void (*const print[CHECKPOINT_FILE])(FILE *, const Record *) = {
        record_write_solution, record_write_history, record_write_report, record_write_path,
        record_write_jacobian};
    bool failed = false;
    for (int i = 0; i < (record->jacobian ? CHECKPOINT_FILE : JACOBIAN_FILE); i++) {
        Replacement output = {0};
        if (*outputs->paths[i] && file_begin(&output, outputs->paths[i], message) != REKRY_OK)
            failed = true;
        if (output.file) {
            print[i](output.file, record);
            failed |= file_end(&output, true, message) != REKRY_OK;
        }
    }
    REQUIRE(failed || record->jacobian || !*outputs->paths[JACOBIAN_FILE], message, REKRY_BAD_FILE,
            "%s was not written, since the solver holds no sparse Jacobian: it is dense, or was "
            "not worth a search; jacobian.probe: always insists on one",
            outputs->paths[JACOBIAN_FILE]);
    return failed ? REKRY_BAD_FILE : REKRY_OK;
}
