/*
 * A plain pthread program with a common bug: an early error jumps to the clean-up label, which
 * unlocks a mutex that was never taken. Run it by itself, and then under lg-run.
 */
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>

static pthread_mutex_t account_lock = PTHREAD_MUTEX_INITIALIZER;
static long balance = 100;

static __attribute__((noinline)) int withdraw(long amount)
{
    int result = -1;
    if (amount <= 0)
        goto out; /* the bug */
    pthread_mutex_lock(&account_lock);
    if (amount > balance)
        goto out;
    balance -= amount;
    result = 0;
out:
    pthread_mutex_unlock(&account_lock);
    return result;
}

static void *serve_customer(void *amount)
{
    pthread_setname_np(pthread_self(), "teller");
    if (withdraw(*(long *)amount) != 0)
        puts("teller: turned down a withdrawal");
    bool got_in = pthread_mutex_trylock(&account_lock) == 0;
    puts(got_in ? "teller: GOT INTO the account while the auditor holds its lock"
                : "teller: the account is still locked by the auditor");
    return NULL;
}

int main(void)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    pthread_setname_np(pthread_self(), "auditor");
    pthread_mutex_lock(&account_lock);
    puts("auditor: locked the account");

    pthread_t teller;
    long amount = -5;
    if (pthread_create(&teller, NULL, serve_customer, &amount) != 0)
        return 1;
    pthread_join(teller, NULL);
    pthread_mutex_unlock(&account_lock);
    return 0;
}
