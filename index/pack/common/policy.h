/*
 * How much effort each stage of a pack spends. The stages read these values, and know neither
 * --level nor what kind of data the values were chosen for.
 */
#ifndef GAMMAFS_PACK_COMMON_POLICY_H
#define GAMMAFS_PACK_COMMON_POLICY_H

#include "text_index/build.h"

struct pack_policy {
    /* Contents that are alike in their first so many bytes become neighbours. 0 keeps path order.
     */
    uint32_t sketched_bytes;
    /* A new segment takes each version to resemble the one before it, and looks for no other. */
    bool trusts_version_order;
    struct index_policy index;
};

/*
 * `new_bytes` is the size of the contents to be packed. `version_bytes` of those are later
 * versions: contents at a path at which an earlier snapshot has another of them. Only the ratio of
 * the two counts, so a larger collection of the same kind gets the same policy.
 */
struct pack_policy pack_policy_choose(gammafs_level level, uint64_t new_bytes,
                                      uint64_t version_bytes);

#endif
