/* Opens a shared library with dlopen(), and looks up a list of its functions. */
#include "support/library.h"

#include <dlfcn.h>
#include <string.h>

static bool fail_loading(const char *soname, const char *source, gammafs_error *error)
{
    const char *cause = dlerror();
    return fail(error, GAMMAFS_ERROR_SYSTEM, "%s%s needs %s; install that library (%s)",
                source != NULL ? source : "this work", source != NULL ? ": reading it" : "", soname,
                cause != NULL ? cause : "it cannot be loaded");
}

bool library_load(const char *soname, const char *names, void *table, const char *source,
                  gammafs_error *error)
{
    void *library = dlopen(soname, RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
    if (library == NULL)
        return fail_loading(soname, source, error);
    uint8_t *slot = table;
    bool loaded = true;
    for (const char *name = names; loaded && *name != '\0'; name += strlen(name) + 1) {
        void *function = dlsym(library, name);
        loaded = function != NULL || fail_loading(soname, source, error);
        memcpy(slot, &function, sizeof function);
        slot += sizeof function;
    }
    dlclose(library);
    return loaded;
}
