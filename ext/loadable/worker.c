/* The worker process, and the channels to it: pairs of sockets that have no name. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "loadable.h"

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#endif

enum { CONTROL = 3 }; /* the descriptor under which the worker finds its control socket */

static int make_pair(int ends[2]) {
#ifdef SOCK_CLOEXEC
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) return errno;
#else
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) return errno;
    for (int end = 0; end < 2; end++) fcntl(ends[end], F_SETFD, FD_CLOEXEC);
#endif
#ifdef SO_NOSIGPIPE
    setsockopt(ends[0], SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
#endif
    return 0;
}

static int start(Worker *worker) {
    int ends[2], error = make_pair(ends);
    if (error) return error;
    int theirs = fcntl(ends[1], F_DUPFD_CLOEXEC, CONTROL + 1); /* clear of those that are set */
    close(ends[1]);

    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, theirs, CONTROL);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    /* In a group of its own, Ctrl-C at the terminal does not end it. */
    posix_spawnattr_t manner;
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_init(&manner);
    posix_spawnattr_setsigmask(&manner, &none);
    posix_spawnattr_setflags(&manner, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    pid_t process;
    char *const *command = (char *const *)worker->command;
    error = theirs < 0 ? EMFILE
                       : posix_spawn(&process, *command, &files, &manner, command, environ);
    posix_spawnattr_destroy(&manner);
    posix_spawn_file_actions_destroy(&files);
    if (theirs >= 0) close(theirs);
    if (error) {
        close(ends[0]);
        return error;
    }
    worker->process = process;
    worker->control = ends[0];
    return 0;
}

/* The worker holds nothing that is not in the database, so it needs no notice. */
static void stop(Worker *worker) {
    if (!worker->process) return;
    /* The host may have collected it already, and then its number may be another's. */
    if (waitpid(worker->process, NULL, WNOHANG) == 0) {
        kill(worker->process, SIGKILL);
        while (waitpid(worker->process, NULL, 0) < 0 && errno == EINTR) continue;
    }
    close(worker->control);
    while (worker->idle_count) close(worker->idle[--worker->idle_count]);
    worker->process = 0;
    worker->generation++;
}

static int hand_over(int control, int socket) {
    union {
        struct cmsghdr aligned;
        char bytes[CMSG_SPACE(sizeof socket)];
    } space = {0};
    struct msghdr message = {
        .msg_iov = &(struct iovec){"+", 1},
        .msg_iovlen = 1,
        .msg_control = space.bytes,
        .msg_controllen = sizeof space.bytes,
    };
    struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    header->cmsg_len = CMSG_LEN(sizeof socket);
    memcpy(CMSG_DATA(header), &socket, sizeof socket);
    while (sendmsg(control, &message, MSG_NOSIGNAL) < 0)
        if (errno != EINTR) return errno;
    return 0;
}

static int new_channel(Worker *worker, int *socket) {
    int ends[2], error = make_pair(ends);
    if (error) return error;
    error = hand_over(worker->control, ends[1]);
    close(ends[1]);
    if (error) close(ends[0]);
    *socket = ends[0];
    return error;
}

int open_channel(Worker *worker, Channel *channel) {
    pthread_mutex_lock(&worker->lock);
    /* The worker never writes to the control socket: if that can be read, the worker is gone. */
    if (worker->process && poll(&(struct pollfd){worker->control, POLLIN, 0}, 1, 0) > 0)
        stop(worker);
    int error = worker->process ? 0 : start(worker);
    if (!error && worker->idle_count)
        channel->socket = worker->idle[--worker->idle_count];
    else if (!error)
        error = new_channel(worker, &channel->socket);
    channel->generation = worker->generation;
    pthread_mutex_unlock(&worker->lock);
    return error;
}

/* Closing a channel in the middle of a call is what tells the worker to give that call up. */
void close_channel(Worker *worker, Channel channel, Condition condition) {
    pthread_mutex_lock(&worker->lock);
    bool current = channel.generation == worker->generation;
    if (current && condition == CHANNEL_SOUND && worker->idle_count < MOST_IDLE_CHANNELS)
        worker->idle[worker->idle_count++] = channel.socket;
    else
        close(channel.socket);
    if (current && condition == CHANNEL_BROKEN) stop(worker);
    pthread_mutex_unlock(&worker->lock);
}

void stop_worker(Worker *worker) {
    pthread_mutex_lock(&worker->lock);
    stop(worker);
    pthread_mutex_unlock(&worker->lock);
}
