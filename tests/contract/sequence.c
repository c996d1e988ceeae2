/* Random calls by threads and contexts, against a model of who holds what. */
#include "locks.h"

enum { THREADS = 3, HOLDERS = THREADS + 2, LOCKS = 6 };
enum form { BLOCKING, TRY, TIMED, RELEASE, FORMS };
enum { WOULD_WAIT = -1 };

struct modelled {
    lg_lock_t *lock;
    unsigned flags;
    lg_context_t *contexts[HOLDERS]; /* NULL for the threads */
    unsigned holds[HOLDERS];
    bool shared; /* the mode of all present holds */
};

struct move {
    struct modelled *on;
    unsigned holder;
    enum form form;
    bool shared;
};

static int some_holder(const struct modelled *model)
{
    for (int holder = 0; holder < HOLDERS; holder++)
        if (model->holds[holder] > 0)
            return holder;
    return -1;
}

static int predict_release(const struct move *move)
{
    struct modelled *model = move->on;
    int holder = model->flags & LG_HANDOFF ? some_holder(model) : (int)move->holder;
    bool any_mode = move->holder >= THREADS && !move->shared;
    if (holder < 0 || model->holds[holder] == 0 || (model->shared != move->shared && !any_mode))
        return EPERM;
    model->holds[holder]--;
    return 0;
}

/* Also brings the model up to date. */
static int predict(const struct move *move)
{
    struct modelled *model = move->on;
    if (move->shared && !has_read_side())
        return ENOTSUP;
    if (move->form == RELEASE)
        return predict_release(move);
    bool holds_it = model->holds[move->holder] > 0, same_mode = model->shared == move->shared;
    if (some_holder(model) < 0 ||
        (same_mode && (move->shared || (holds_it && model->flags & LG_RECURSIVE)))) {
        model->holds[move->holder]++;
        model->shared = move->shared;
        return 0;
    }
    if (move->form == TRY)
        return EBUSY;
    if (holds_it && !(model->flags & LG_HANDOFF))
        return EDEADLK;
    return move->form == TIMED ? ETIMEDOUT : WOULD_WAIT;
}

static int make_move(void *argument)
{
    static lock_call *const by_thread[FORMS][2] = {
        [BLOCKING] = {lg_acquire, lg_acquire_shared},
        [TRY] = {lg_try_acquire, lg_try_acquire_shared},
        [RELEASE] = {lg_release, lg_release_shared},
    };
    static context_call *const by_context[FORMS][2] = {
        [BLOCKING] = {lg_context_acquire, lg_context_acquire_shared},
        [TRY] = {lg_context_try_acquire, lg_context_try_acquire_shared},
        [RELEASE] = {lg_context_release, lg_context_release_shared},
    };
    const struct move *move = argument;
    lg_lock_t *lock = move->on->lock;
    lg_context_t *context = move->on->contexts[move->holder];
    if (move->form != TIMED)
        return context ? by_context[move->form][move->shared](context)
                       : by_thread[move->form][move->shared](lock);
    if (context)
        return (move->shared ? lg_context_acquire_shared_until
                             : lg_context_acquire_until)(context, CLOCK_MONOTONIC, &long_ago);
    return (move->shared ? lg_acquire_shared_until : lg_acquire_until)(lock, CLOCK_MONOTONIC,
                                                                       &long_ago);
}

struct game {
    struct modelled models[LOCKS];
    unsigned threads, mover, moves, refusals;
};

static void play(struct game *game, struct move move)
{
    int expected = predict(&move);
    if (expected == WOULD_WAIT)
        return;
    int result = make_move(&move);
    if (result != expected)
        FAIL("move %u (lock %d, holder %u, form %d, shared %d) returned %d, not %d", game->moves,
             (int)(move.on - game->models), move.holder, move.form, move.shared, result, expected);
    game->moves++;
    game->refusals += result == EPERM;
    COMPARE(lg_is_held(move.on->lock), ==, move.on->holds[game->mover] > 0);
    if (some_holder(move.on) >= 0)
        EXPECT(lg_destroy(move.on->lock), EBUSY);
}

static int play_a_turn(void *argument)
{
    struct game *game = argument;
    for (unsigned left = 1 + random_below(30); left > 0; left--) {
        struct move move = {.on = &game->models[random_below(LOCKS)], .holder = game->mover};
        move.form = random_below(5) < 3 ? RELEASE : (enum form)random_below(RELEASE);
        /* Which of several holds a hand-off release ends is not specified. */
        if (!(move.on->flags & LG_HANDOFF)) {
            move.shared = random_below(has_read_side() ? 2 : 16) == 0;
            if (random_below(3) == 0)
                move.holder = THREADS + random_below(HOLDERS - THREADS);
        }
        play(game, move);
    }
    return 0;
}

static int release_everything(void *argument)
{
    struct game *game = argument;
    for (struct modelled *model = game->models; model < game->models + LOCKS; model++)
        for (unsigned holder = 0; holder < HOLDERS; holder++)
            while ((holder == game->mover || holder >= THREADS) && model->holds[holder] > 0)
                play(game, (struct move){model, holder, RELEASE, model->shared});
    return 0;
}

TEST(random_calls_agree_with_the_model, "all", "")
{
    static const unsigned flags[LOCKS] = {
        0, 0, LG_SPIN, LG_RECURSIVE, LG_HANDOFF, LG_HANDOFF | LG_RECURSIVE};
    struct game game = {.threads = users(THREADS)};
    for (size_t i = 0; i < LOCKS; i++) {
        game.models[i] = (struct modelled){.lock = lock_new(flags[i]), .flags = flags[i]};
        for (size_t holder = THREADS; holder < HOLDERS; holder++)
            game.models[i].contexts[holder] = context_new(game.models[i].lock);
    }
    struct actor *players[THREADS] = {actor_new(), actor_new(), actor_new()};
    for (unsigned turn = rounds(300); turn > 0; turn--) {
        game.mover = random_below(game.threads);
        OK(BY(players[game.mover], play_a_turn, &game));
    }
    for (game.mover = 0; game.mover < game.threads; game.mover++)
        OK(BY(players[game.mover], release_everything, &game));
    COMPARE(report_count(), ==, game.refusals);
    for (size_t i = 0; i < LOCKS; i++) {
        for (size_t holder = THREADS; holder < HOLDERS; holder++)
            OK(lg_context_free(game.models[i].contexts[holder]));
        lock_end(game.models[i].lock);
    }
}
