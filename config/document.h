/* A YAML file as libyaml's graph of nodes, within limits that keep the work small. */
#ifndef CONFIG_DOCUMENT_H
#define CONFIG_DOCUMENT_H

#include "config/source.h"

#include <yaml.h>

enum { DEEPEST_NESTING = 32 };

/* Loads the file's only document, which the caller deletes on success. */
RekryStatus document_read(yaml_document_t *document, const char *path, Message *message);

Place place_of(yaml_mark_t mark);

/* Puts "path:line:column: " before the message, and returns `status`. */
RekryStatus message_locate(Message *message, RekryStatus status, const char *path, Place place);

#endif
