// A deadlock of the standard's mutexes. It prints what actors.c does.
#include <atomic>
#include <cstdio>
#include <mutex>
#include <sys/prctl.h>
#include <thread>
#include <unistd.h>

namespace bank {
std::mutex savings, checking;
}

static std::atomic<int> arrived;

static void transfer(int actor, std::mutex &from, std::mutex &to)
{
    std::lock_guard<std::mutex> first(from); // "take"
    for (arrived++; arrived < 2;)
        std::this_thread::yield();
    dprintf(STDOUT_FILENO, "%d %d %d\n", actor, getpid(), gettid());
    std::lock_guard<std::mutex> second(to); // "block"
}

int main()
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    std::thread other([] { transfer(1, bank::checking, bank::savings); });
    transfer(0, bank::savings, bank::checking);
    other.join();
}
