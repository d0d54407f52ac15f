/* The client of version 3: the order of its checks. */
#include "checks.h"

static void check_nights(const gammafs_image *nights)
{
    check_differences(nights);
    check_runs(nights);
    check_conditions(nights);
}

void check_version_3(void)
{
    check_version_2();
    check_both_images(check_nights, "format_3/nights.gamma", "format_3/nights");
    check_both_images(check_screen, "format_3/genomes.gamma", "format_3/genomes");
    check_description();
    check_revisions();
    check_messages();
    check_archive();
}
