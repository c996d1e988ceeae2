/* relock TOOL: runs the tool on a child that locks a mutex twice, and exits with its status. */
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static char state_of(pid_t process)
{
    char line[256];
    snprintf(line, sizeof line, "/proc/%d/stat", process);
    FILE *file = fopen(line, "r");
    const char *end = file && fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
    if (file)
        fclose(file);
    return *(end ? end + 2 : "Z");
}

int main(int count, char **words)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pid_t tool, hung = count == 2 ? fork() : -1;
    if (hung < 0)
        return 125;
    if (hung == 0) {
        prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
        for (;;)
            pthread_mutex_lock(&mutex);
    }
    while (strchr("SZ", state_of(hung)) == NULL)
        usleep(1000);

    char id[16];
    snprintf(id, sizeof id, "%d", hung);
    int status = -1;
    if (posix_spawnp(&tool, words[1], NULL, NULL, (char *[]){words[1], id, NULL}, environ) == 0)
        waitpid(tool, &status, 0);
    kill(hung, SIGKILL);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 125;
}
