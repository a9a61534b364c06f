// Result files, which appear whole or not at all.
#ifndef SIM_BASE_OUTPUT_FILE_H
#define SIM_BASE_OUTPUT_FILE_H

#include "sim/base/error.h"

#include <jansson.h>
#include <stdio.h>

typedef struct {
    const char *path; // NULL: the user asked for no files
    bool overwrite;   // --force
} OutputFolder;

// Call before the work: makes the folder, and refuses if it holds one of the NULL-terminated
// `names` already. Does nothing without a path.
bool output_folder_claim(const OutputFolder *folder, const char *const *names, Error *error);

typedef struct {
    FILE *stream;
    char *path, *temporary_path;
    bool overwrite;
} OutputFile;

// Write to `stream` without checking each call: commit reports any failure and removes the file.
bool output_open(OutputFile *file, const OutputFolder *folder, const char *name, Error *error);
bool output_commit(OutputFile *file, Error *error);
void output_discard(OutputFile *file); // harmless when zeroed or committed

bool output_json(const OutputFolder *folder, const char *name, const json_t *json, Error *error);

// One cell, quoted where needed, that no spreadsheet takes for a formula.
void csv_write_text(FILE *stream, const char *text);

#endif
