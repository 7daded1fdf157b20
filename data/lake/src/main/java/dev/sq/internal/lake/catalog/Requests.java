package dev.sq.internal.lake.catalog;

import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.proto.LakeState;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;

/** Work that someone has asked for. It is kept in the catalog, so it is finished whoever dies meanwhile. */
public final class Requests {
    private static final int MAX_WAITING = 100;
    private static final int MAX_DONE = 100;
    private static final Duration KEPT_WHEN_DONE = Duration.ofHours(1);

    private Requests() {}

    public static String jobOf(LakeRequest request) {
        return request.getKindCase().name().toLowerCase(Locale.ROOT) + " " + request.getId();
    }

    /** Also makes room. */
    public static void add(LakeState.Builder state, LakeRequest request) {
        List<LakeRequest> waiting = state.getRequestsList().stream()
                .filter(each -> each.getDoneMs() == 0)
                .toList();
        if (waiting.size() >= MAX_WAITING) {
            throw LakeException.unavailable(MAX_WAITING + " requests are waiting already");
        }
        List<LakeRequest> done = state.getRequestsList().stream()
                .filter(each -> each.getDoneMs() > System.currentTimeMillis() - KEPT_WHEN_DONE.toMillis())
                .toList();
        state.clearRequests()
                .addAllRequests(done.subList(Math.max(0, done.size() - MAX_DONE), done.size()))
                .addAllRequests(waiting)
                .addRequests(request);
    }

    public static void count(LakeState.Builder state, LakeRequest request, Map<String, Long> more) {
        change(
                state,
                request,
                stored -> more.forEach(
                        (what, count) -> stored.putCounts(what, stored.getCountsOrDefault(what, 0) + count)));
    }

    public static void finish(LakeState.Builder state, LakeRequest request) {
        change(
                state,
                request,
                stored -> stored.setDoneMs(System.currentTimeMillis()).clearEnds());
    }

    public static void change(LakeState.Builder state, LakeRequest request, Consumer<LakeRequest.Builder> change) {
        state.getRequestsBuilderList().stream()
                .filter(stored -> stored.getId().equals(request.getId()))
                .forEach(change);
    }
}
