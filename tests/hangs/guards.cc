// Holds through the C++ library's guards and a wrapper, and many short-lived locks.
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <sys/resource.h>
#include <vector>

static std::mutex first, second, third, fourth, fifth;
static std::shared_mutex table;
static std::recursive_mutex nested;
static std::timed_mutex timed;

__attribute__((noinline)) static void own_wrapper(std::mutex &mutex)
{
    if (pthread_mutex_lock(mutex.native_handle()) != 0)
        std::abort();
}

static void hang()
{
    std::lock_guard<std::mutex> guard(first);        // "hold"
    std::unique_lock<std::mutex> unique(second);     // "hold"
    std::scoped_lock both(third, fourth);            // "hold"
    std::shared_lock<std::shared_mutex> read(table); // "hold"
    std::scoped_lock mixed(nested, timed);           // "hold"
    own_wrapper(fifth);                              // "hold"
    std::lock_guard<std::mutex> again(first);
}

template <typename Mutex> static void nest_new_locks(std::size_t round)
{
    auto pair = std::make_unique<Mutex[]>(2);
    std::lock_guard<Mutex> outer(pair[round % 2]), inner(pair[1 - round % 2]);
}

static void stay_silent()
{
    for (std::size_t round = 0; round < 200000; round++) {
        nest_new_locks<std::mutex>(round);
        nest_new_locks<std::shared_mutex>(round);
    }
    {
        std::scoped_lock both(first, second);
    }
    std::scoped_lock both(second, first);
}

// Prints how many KiB the checks took. The inversion comes last, so it needs a check that goes on.
static void use_a_million()
{
    std::vector<std::mutex> locks(1000000);
    rusage before{}, after{};
    getrusage(RUSAGE_SELF, &before);
    for (std::mutex &lock : locks)
        std::lock_guard<std::mutex> outer(first), inner(lock);
    getrusage(RUSAGE_SELF, &after);
    std::printf("%ld\n", after.ru_maxrss - before.ru_maxrss);
    {
        std::lock_guard<std::mutex> outer(second), inner(third);
    }
    std::lock_guard<std::mutex> outer(third), inner(second);
}

int main(int argc, char **argv)
{
    std::string scenario = argc > 1 ? argv[1] : "";
    (scenario == "hang" ? hang : scenario == "million" ? use_a_million : stay_silent)();
}
