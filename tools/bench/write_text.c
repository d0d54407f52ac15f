/* Writes an image's text for r-index to index, without the bytes that r-index reserves. */
#include "helper.h"

int main(int count, char **arguments)
{
    if (count != 2)
        errx(EXIT_HELPER, "usage: write_text IMAGE");
    gammafs_image *image = NULL;
    gammafs_error error;
    gammafs_info info;
    require(gammafs_open(arguments[1], NULL, &image, &error), &error);
    gammafs_get_info(image, &info);

    static uint8_t piece[1 << 20];
    for (uint64_t position = 0; position < info.text_bytes; position += sizeof piece) {
        const uint64_t left = info.text_bytes - position;
        const size_t length = left < sizeof piece ? left : sizeof piece;
        require(gammafs_read_text(image, position, piece, length, &error), &error);
        for (size_t index = 0; index < length; index++)
            piece[index] = piece[index] < RESERVED_STAND_IN ? RESERVED_STAND_IN : piece[index];
        write_all(stdout, piece, length);
    }
    gammafs_close(image);
    finish(stdout);
    return 0;
}
