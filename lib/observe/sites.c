#include "observe/sites.h"

#include "observe/pretenure.h"
#include "observe/profile.h"

#include <stdlib.h>
#include <string.h>

struct site *sites;

/* A site in a header or an inlined function has a record in each file that uses it. */
static struct site *find(const struct brink_impl_site *wanted, const struct type *type)
{
    for (struct site *site = sites; site != NULL; site = site->next)
        if (site->line == wanted->line && site->type->fields == type->fields &&
            strcmp(site->file, wanted->file) == 0 && strcmp(site->function, wanted->function) == 0)
            return site;
    return NULL;
}

static struct site *add(const struct brink_impl_site *wanted, const struct type *type)
{
    struct site *site = calloc(1, sizeof *site);
    if (site == NULL)
        return NULL;
    site->line = wanted->line;
    site->file = strdup(wanted->file);
    site->function = strdup(wanted->function);
    if (site->file != NULL && site->function != NULL)
        site->type = profile_is_recording() ? types_copy_for_site(type, site) : type;
    if (site->type == NULL) {
        free(site->file);
        free(site->function);
        free(site);
        return NULL;
    }
    site->is_pretenured = pretenure_wants(site->file, site->line, site->function, type->name);
    site->next = sites;
    sites = site;
    return site;
}

const struct site *sites_resolve(struct brink_impl_site *site, const struct type *type)
{
    struct site *record = find(site, type);
    if (record == NULL)
        record = add(site, type);
    if (record == NULL || !record->is_pretenured)
        __atomic_store_n(&site->header, (record != NULL ? record->type : type)->header.bits,
                         __ATOMIC_RELEASE);
    __atomic_store_n(&site->record, record, __ATOMIC_RELEASE);
    return record;
}
