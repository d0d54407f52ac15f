#include "source/git/git_range.h"

#include "support/memory.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

enum side {
    SIDE_FROM = 1,
    SIDE_TO = 2
};

struct commit {
    git_oid id;
    uint32_t sides; /* the ends of the range that reach it */
    struct commit *next;
};

/* A commit whose parents are still being walked. */
struct step {
    struct commit *commit;
    uint32_t parents_done;
};

struct walk {
    const struct repository *repository;
    const struct range *range;
    bool shallow;
    void *commits;        /* a tsearch() tree, which owns them */
    struct commit *first; /* of the list of all, parents first */
    struct commit **last;
    struct step *steps;
    size_t step_count;
    size_t step_capacity;
};

static int compare_commits(const void *first, const void *second)
{
    return memcmp(first, second, sizeof(git_oid));
}

static struct commit *find_commit(struct walk *walk, const git_oid *id, gammafs_error *error)
{
    struct commit *commit = allocate(1, sizeof *commit, error);
    if (commit == NULL)
        return NULL;
    *commit = (struct commit){.id = *id};
    struct commit *const *found = tsearch(commit, &walk->commits, compare_commits);
    if (found == NULL || *found != commit)
        free(commit);
    if (found == NULL)
        fail_memory(error);
    return found != NULL ? *found : NULL;
}

static bool reach(struct walk *walk, const git_oid *id, enum side side, gammafs_error *error)
{
    struct commit *commit = find_commit(walk, id, error);
    if (commit == NULL || (commit->sides & side) != 0)
        return commit != NULL;
    if (!reserve(&walk->steps, &walk->step_capacity, walk->step_count + 1, sizeof *walk->steps,
                 error))
        return false;
    commit->sides |= side;
    walk->steps[walk->step_count++] = (struct step){commit, 0};
    return true;
}

static bool take_step(struct walk *walk, enum side side, gammafs_error *error)
{
    const struct repository *repository = walk->repository;
    struct step *step = &walk->steps[walk->step_count - 1];
    git_commit *commit = NULL;
    const int result =
        repository->call.git_commit_lookup(&commit, repository->handles[0], &step->commit->id);
    if (result == GIT_ENOTFOUND && walk->shallow) {
        walk->step_count--;
        return true;
    }
    if (!repository_check(repository, result, walk->range->text, error))
        return false;
    bool done = true;
    if (step->parents_done < repository->call.git_commit_parentcount(commit)) {
        done = reach(walk, repository->call.git_commit_parent_id(commit, step->parents_done++),
                     side, error);
    } else {
        walk->step_count--;
        if (step->commit->sides == side) {
            *walk->last = step->commit;
            walk->last = &step->commit->next;
        }
    }
    repository->call.git_commit_free(commit);
    return done;
}

static bool walk_side(struct walk *walk, const git_oid *end, enum side side, gammafs_error *error)
{
    bool going = reach(walk, end, side, error);
    while (going && walk->step_count > 0)
        going = job_continues(walk->repository->job, error) && take_step(walk, side, error);
    return going;
}

bool range_walk(const struct repository *repository, const struct range *range, range_visitor visit,
                void *context, gammafs_error *error)
{
    struct walk walk = {.repository = repository, .range = range, .last = &walk.first};
    walk.shallow = repository->call.git_repository_is_shallow(repository->handles[0]) == 1;
    bool going = walk_side(&walk, &range->from, SIDE_FROM, error) &&
                 walk_side(&walk, &range->to, SIDE_TO, error);
    uint64_t number = 0;
    for (const struct commit *commit = walk.first; going && commit != NULL; commit = commit->next) {
        number++;
        if (commit->sides == SIDE_TO || (range->symmetric && commit->sides == SIDE_FROM))
            going = visit(context, &commit->id, number, error);
    }
    tdestroy(walk.commits, free);
    free(walk.steps);
    return going;
}
