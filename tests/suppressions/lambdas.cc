// A stray unlock in a lambda, in each place where one can stand. The argument picks one.
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static volatile int result;

// The line keeps the compiler from merging the calls.
#define STRAY() (result = pthread_mutex_unlock(&mutex) + __LINE__)

namespace shop {
struct Clerk {
    void sell(int times);
    void refund()
    {
        [] { STRAY(); }();
    }
};

void Clerk::sell(int times)
{
    for (int i = 0; i < times; i++) {
        auto in_a_block = [i] { result = pthread_mutex_unlock(&mutex) + i; };
        in_a_block();
    }
}
} // namespace shop

namespace {
void hidden()
{
    [] { [] { STRAY(); }(); }();
}

struct Functor {
    void operator()() const { STRAY(); }
};
} // namespace

static void generic()
{
    [](auto) { STRAY(); }(1);
}

template <typename T> static void in_template(T)
{
    [] { STRAY(); }();
}

int main(int argc, char **argv)
{
    switch (argc == 2 ? strtol(argv[1], nullptr, 10) : -1) {
    case 0:
        [] { STRAY(); }();
        break;
    case 1:
        shop::Clerk().sell(argc - 1);
        break;
    case 2:
        shop::Clerk().refund();
        break;
    case 3:
        hidden();
        break;
    case 4:
        generic();
        break;
    case 5:
        in_template(1);
        break;
    default:
        Functor()();
    }
}
