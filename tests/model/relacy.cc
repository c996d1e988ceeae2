#include "relacy.h"

#include <algorithm>
#include <array>

#include <relacy/relacy.hpp>
#undef new

namespace {

using thread_model = rl::thread_info<MAX_THREADS>;
using atomic_model = rl::atomic_data_impl<MAX_THREADS>;
using scheduler = rl::random_scheduler<MAX_THREADS>;

static_assert(HISTORY == rl::atomic_history_size, "values are kept beside Relacy's records");

struct suite : rl::test_suite<suite, MAX_THREADS> {
    void thread(unsigned) {}
};

// Relacy's loads put their choices to the current context. Its own search is never started, as it
// cannot bound the number of stale reads, nor skip a state that it has seen.
struct context : rl::context_impl<suite, scheduler> {
    using context_impl::context_impl;
    unsigned rand(unsigned, rl::sched_type) override { return relacy_reads_older(); }
};

struct model {
    rl::test_params params; // by default, a load may go back through the whole history
    scheduler::shared_context_t shared;
    context current{params, shared};
    thread_model threads[MAX_THREADS] = {{0}, {1}, {2}, {3}};
    atomic_model atomics[MAX_ATOMICS];
    rl::timestamp_t fence_order[MAX_THREADS] = {};
};

model *the;

using base = rl::thread_info_base;

} // namespace

void relacy_restart(void)
{
    alignas(model) static char storage[sizeof(model)];
    if (!the)
        the = new (storage) model;
    for (thread_model &thread : the->threads) {
        thread.iteration_begin();
        std::fill_n(thread.acquire_fence_order_, MAX_THREADS, 0);
        std::fill_n(thread.release_fence_order_, MAX_THREADS, 0);
    }
    std::fill_n(the->fence_order, MAX_THREADS, 0);
}

size_t *relacy_clock(unsigned thread)
{
    return the->threads[thread].acq_rel_order_;
}

void relacy_init(unsigned atomic)
{
    atomic_model &data = the->atomics[atomic];
    data.current_index_ = 0;
    for (auto &record : data.history_)
        record.busy_ = false;
    auto &first = data.history_[0];
    first.busy_ = true;
    first.seq_cst_ = false;
    first.thread_id_ = 0;
    first.acq_rel_timestamp_ = 0;
    std::fill_n(first.acq_rel_order_, MAX_THREADS, 0);
    std::fill_n(first.first_seen_order_, MAX_THREADS, ~rl::timestamp_t{0});
}

unsigned relacy_load(unsigned thread, unsigned atomic, relacy_order order)
{
    base &me = the->threads[thread];
    rl::atomic_data *data = &the->atomics[atomic];
    if (order == AS_SEQ_CST)
        return me.atomic_load_seq_cst(data);
    return order == AS_ACQUIRE ? me.atomic_load_acquire(data) : me.atomic_load_relaxed(data);
}

unsigned relacy_load_newest(unsigned thread, unsigned atomic)
{
    base &me = the->threads[thread];
    return me.atomic_load_relaxed_rmw(&the->atomics[atomic]);
}

unsigned relacy_store(unsigned thread, unsigned atomic, relacy_order order)
{
    base &me = the->threads[thread];
    rl::atomic_data *data = &the->atomics[atomic];
    if (order == AS_SEQ_CST)
        return me.atomic_store_seq_cst(data);
    return order == AS_RELEASE ? me.atomic_store_release(data) : me.atomic_store_relaxed(data);
}

unsigned relacy_modify(unsigned thread, unsigned atomic, relacy_order order)
{
    static constexpr std::array by_order = {&base::atomic_rmw_relaxed, &base::atomic_rmw_acquire,
                                            &base::atomic_rmw_release, &base::atomic_rmw_acq_rel,
                                            &base::atomic_rmw_seq_cst};
    bool unseen = false;
    return (the->threads[thread].*by_order[order])(&the->atomics[atomic], unseen);
}

void relacy_fence(unsigned thread, relacy_order order)
{
    thread_model &me = the->threads[thread];
    if (order == AS_SEQ_CST)
        me.atomic_thread_fence_seq_cst(the->fence_order);
    if (order == AS_ACQUIRE || order == AS_ACQ_REL)
        me.atomic_thread_fence_acquire();
    if (order == AS_RELEASE || order == AS_ACQ_REL)
        me.atomic_thread_fence_release();
}
