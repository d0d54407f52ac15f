/* Preloaded into the daemon, this hides from it that the kernel can do without `open` requests. */
#include <dlfcn.h>
#include <linux/fuse.h>
#include <stddef.h>
#include <sys/types.h>

struct init_request {
    struct fuse_in_header header;
    struct fuse_init_in init;
};

typedef ssize_t read_function(int descriptor, void *buffer, size_t length);

ssize_t read(int descriptor, void *buffer, size_t length)
{
    read_function *next = (read_function *)dlsym(RTLD_NEXT, "read");
    const ssize_t count = next(descriptor, buffer, length);
    struct init_request *request = buffer;
    if (count >= (ssize_t)(offsetof(struct init_request, init.flags) + sizeof(uint32_t)) &&
        request->header.len == count && request->header.opcode == FUSE_INIT)
        request->init.flags &= ~(FUSE_NO_OPEN_SUPPORT | FUSE_NO_OPENDIR_SUPPORT);
    return count;
}
