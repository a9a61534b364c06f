// Taking possession of a study's folder.
#include "sim/studies/journal/parts.h"

#include <errno.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

const char *journal_path(Journal *journal, const char *folder, const char *name, Error *error) {
    return arena_format(&journal->arena, error, "%s/%s", folder, name);
}

bool journal_file_exists(const char *path) {
    return access(path, F_OK) == 0;
}

// The kernel drops the lock when the process dies. A file system without locks goes unguarded.
bool journal_lock(Journal *journal, Error *error) {
    const char *path = journal_path(journal, journal->out.path, ".lock", error);
    if (!path || !output_folder_claim(&journal->out, NULL, error)) {
        return false;
    }
    journal->lock = fopen(path, "a");
    if (!journal->lock) {
        return FAILURE(error, "%s: cannot write it: %s", path, strerror(errno));
    }
    if (flock(fileno(journal->lock), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        return BAD_INPUT(error,
                         "%s is in use by another process; wait for it, or give each shard its "
                         "own --out",
                         journal->out.path);
    }
    return true;
}

static bool remove_files(Journal *journal, const char *const *names, Error *error) {
    for (; names && *names; names++) {
        const char *path = journal_path(journal, journal->out.path, *names, error);
        if (!path) {
            return false;
        }
        if (unlink(path) != 0 && errno != ENOENT) {
            return FAILURE(error, "%s: cannot remove it: %s", path, strerror(errno));
        }
    }
    return true;
}

// The old rows go before the new manifest comes, so that a kill cannot pair them.
bool journal_start_afresh(Journal *journal, const char *const *results, Error *error) {
    const TableNames table = table_names(&journal->plan);
    const char *const own[] = {table.whole, table.partial, MANIFEST_NAME, NULL};
    return output_folder_claim(&journal->out, results, error) &&
           output_folder_claim(&journal->out, own, error) &&
           remove_files(journal, results, error) && remove_files(journal, own, error) &&
           output_json(&journal->out, MANIFEST_NAME, journal->manifest, error);
}
