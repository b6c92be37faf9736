/* listen PATH: stands in for a syslog daemon, and prints each datagram as a line. */
#include <err.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>

int main(int argc, char **argv)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int fd = socket(AF_UNIX, SOCK_DGRAM, 0);
    char text[16384];

    if (argc != 2)
        errx(2, "usage: listen PATH");
    snprintf(address.sun_path, sizeof address.sun_path, "%s", argv[1]);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof address))
        err(1, "%s", argv[1]);
    for (ssize_t size; (size = recv(fd, text, sizeof text, 0)) >= 0;)
        dprintf(1, "%.*s\n", (int)size, text);
    err(1, "recv");
}
