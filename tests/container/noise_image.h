/* A container of noise, which each commit continues, and what must hold when it is damaged. */
#ifndef GAMMAFS_TESTS_CONTAINER_NOISE_IMAGE_H
#define GAMMAFS_TESTS_CONTAINER_NOISE_IMAGE_H

#include "files.h"

struct noise_image {
    int descriptor;
    struct buffer content; /* of its one column */
    struct buffer sound;   /* the file, as noise_image_remember() found it */
    struct random random;
};

/* Reads of these bytes fail with EIO, as over bad sectors, until they are written. */
extern struct bad_sectors {
    uint64_t start;
    uint64_t end;
} bad_sectors;

/* Has `run` called just before the read that counts `reads` down to 0. */
extern struct interruption {
    uint64_t reads;
    void (*run)(void);
} interruption;

void noise_image_begin(struct noise_image *image, size_t length, uint32_t parity_percent);
void noise_image_append(struct noise_image *image, size_t length);
void noise_image_remember(struct noise_image *image);
void noise_image_free(struct noise_image *image);

/* These change every byte that they name. */
void noise_image_overwrite(struct noise_image *image, uint64_t offset, size_t length);
void noise_image_flip_bit(struct noise_image *image, uint64_t bit);

/* Reads give the content, verifying finds the damage, and a repair gives back the sound file. */
void expect_mended(struct noise_image *image, uint64_t place);
/* Reads are right or fail, and a repair spoils no byte. Gives whether any read failed. */
bool expect_no_harm(struct noise_image *image, uint64_t place);

#endif
