// Calls that lockguard's headers make for the program.
#include <chrono>
#include <lockguard.hpp>
#include <mutex>

static lockguard::mutex mutex;
static lockguard::condition_variable never;
static lg_lock_t lock;

int main()
try {
    {
        std::unique_lock<lockguard::mutex> held(mutex);
        never.wait_for(held, std::chrono::milliseconds(5), [] { return false; }); // "wait"
    }
    mutex.unlock(); // "stray"
    LG_GUARD(&lock);
    return lg_release(&lock);
} catch (...) {
    return 2;
}
