// The C++ standard locks, used wrongly and rightly.
#include "scenario.h"

#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <fstream>
#include <mutex>
#include <shared_mutex>
#include <thread>
#include <unistd.h>
#include <vector>

namespace shop {

std::mutex till;

struct Clerk {
    int sales = 0;
    __attribute__((noinline)) void sell(int items);
    __attribute__((noinline)) void refund(int items);
};

void Clerk::sell(int items)
{
    {
        std::lock_guard<std::mutex> guard(till);
        till.unlock();
    } // "manual_unlock_under_guard"
    sales += items;
}

void Clerk::refund(int items)
{
    till.unlock(); // "manual_unlock_under_guard"
    sales -= items;
}

} // namespace shop

// Two bugs behind the same library frames are two call sites.
SCENARIO(manual_unlock_under_guard)
{
    shop::Clerk clerk;
    clerk.sell(2);
    clerk.refund(1);
    OK(pthread_mutex_destroy(shop::till.native_handle()));
}

SCENARIO(timed_locks)
{
    using namespace std::chrono_literals;
    std::timed_mutex timed;
    std::recursive_timed_mutex recursive;
    std::shared_timed_mutex shared;
    {
        std::unique_lock a(timed, 1min);
        std::unique_lock b(recursive, 1min), c(recursive, std::chrono::system_clock::now());
        std::shared_lock d(shared, 1min);
        EXPECT(a && b && c && d);
        std::thread([&] {
            EXPECT(!timed.try_lock_for(1ms) && !recursive.try_lock_for(1ms));
            EXPECT(!shared.try_lock_for(1ms) && std::shared_lock(shared, 1min));
        }).join();
    }
    EXPECT(std::unique_lock(shared, 1min));

    std::mutex mutex;
    std::condition_variable changed;
    bool ready = false;
    std::unique_lock lock(mutex);
    EXPECT(!changed.wait_for(lock, 1ms, [&] { return ready; }));
    std::thread other([&] {
        std::lock_guard guard(mutex);
        ready = true;
        changed.notify_one();
    });
    changed.wait(lock, [&] { return ready; });
    other.join();
}

static long resident_kilobytes()
{
    long total = 0, resident = 0;
    EXPECT(std::ifstream("/proc/self/statm") >> total >> resident);
    return resident * (sysconf(_SC_PAGESIZE) / 1024);
}

static void use_mutexes_once(int count)
{
    // In batches, so that the mutexes do not all have the same address.
    for (int made = 0; made < count; made += 1000)
        for (std::mutex &mutex : std::vector<std::mutex>(1000))
            std::lock_guard guard(mutex);
}

// These two print by how many kilobytes the process grew.

SCENARIO(growth_with_mutexes)
{
    use_mutexes_once(10000);
    long before = resident_kilobytes();
    use_mutexes_once(2000000);
    std::printf("%ld\n", resident_kilobytes() - before);
}

SCENARIO(growth_with_threads)
{
    std::shared_mutex shared;
    long before = 0;
    for (int i = 0; i < 5000; i++) {
        std::thread([&] { std::shared_lock lock(shared); }).join();
        before = i == 100 ? resident_kilobytes() : before;
    }
    std::printf("%ld\n", resident_kilobytes() - before);
}
