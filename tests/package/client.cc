/* As client.c, through the C++ header. */
#include <lockguard.hpp>

#include <cstdio>
#include <mutex>
#include <thread>

int main()
try {
    lockguard::mutex mutex;
    mutex.lock();
    std::thread([&mutex] { mutex.unlock(); }).join();
    std::puts(mutex.is_held() ? "refused" : "handed off");
    if (mutex.is_held())
        mutex.unlock();
    return std::unique_lock<lockguard::mutex>(mutex, std::try_to_lock) ? 0 : 1;
} catch (const std::exception &error) {
    std::puts(error.what());
    return 1;
}
