package dev.sq.internal.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Registry;
import dev.sq.client.SqException;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.RegistryEntry;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * Shows the problems of one worker's lanes in the registry, each under a key of its own. Thread-safe.
 *
 * <p>A full registry takes no new key, but lets a value be replaced by one of the same size. So a worker keeps a blank
 * page there, under its lease, for the problems that find no room. The page is UTF-8: a line with its format's version,
 * a line of key, tab and reason for each problem, and zero bytes up to its size.
 */
final class RegistryBoard implements Problem.Board {
    private static final String PAGE_FORMAT = "1";
    private static final int LARGEST_PAGE_BYTES = 32 * 1024;
    private static final int SMALLEST_PAGE_BYTES = 128;
    private static final int SHORTEST_REASON = 40;

    private final Registry registry;
    private final String worker;
    private final SortedMap<String, String> crowdedOut = new TreeMap<>();

    RegistryBoard(Registry registry, String worker) {
        this.registry = registry;
        this.worker = worker;
    }

    /** By key, the problems whose keys start with {@code prefix}. */
    static Map<String, String> read(Registry registry, String prefix) {
        Map<String, String> problems = new HashMap<>();
        registry.list(prefix)
                .forEach(entry -> problems.put(entry.getKey(), entry.getValue().toStringUtf8()));
        for (RegistryEntry page : registry.list(Layout.PAGES)) {
            String text = page.getValue().toStringUtf8();
            if (text.startsWith(PAGE_FORMAT + "\n")) {
                text.substring(0, text.lastIndexOf('\n'))
                        .lines()
                        .map(line -> (Layout.PROBLEMS + line).split("\t", 2))
                        .filter(parts -> parts.length == 2 && parts[0].startsWith(prefix))
                        .forEach(parts -> problems.put(parts[0], parts[1]));
            }
        }
        return problems;
    }

    /** Takes the page's room, or as much of it as there is. It is for the start of each lease. */
    synchronized void reservePage() {
        crowdedOut.clear();
        writePage();
    }

    @Override
    public void post(String key, String reason) {
        try {
            registry.put(key, reason.getBytes(UTF_8));
            removeFromPage(key);
        } catch (SqException failure) {
            if (!isFull(failure)) {
                throw failure;
            }
            addToPage(key, reason);
        }
    }

    @Override
    public void remove(String key) {
        removeFromPage(key);
        if (registry.get(key).isPresent()) {
            registry.delete(key);
        }
    }

    private synchronized void addToPage(String key, String reason) {
        crowdedOut.put(key, reason.replaceAll("\\p{Cc}", " "));
        writePage();
    }

    /** It is also for a lane that stops, whose problem the next worker could not take off this page. */
    synchronized void removeFromPage(String key) {
        String reason = crowdedOut.remove(key);
        if (reason != null) {
            try {
                writePage();
            } catch (SqException failure) {
                crowdedOut.put(key, reason);
                throw failure;
            }
        }
    }

    private void writePage() {
        Optional<RegistryEntry> lease = registry.get(Layout.WORKERS + worker);
        if (lease.isEmpty()) {
            return;
        }
        String key = Layout.PAGES + worker;
        Optional<RegistryEntry> old = registry.get(key);
        int bytes = old.map(page -> page.getValue().size()).orElse(LARGEST_PAGE_BYTES);
        for (; ; bytes /= 2) {
            try {
                registry.compareAndSet(
                        key,
                        old.map(RegistryEntry::getRevision).orElse(Registry.ABSENT),
                        page(bytes),
                        lease.get().getLeaseId());
                return;
            } catch (SqException failure) {
                if (!isFull(failure) || bytes <= SMALLEST_PAGE_BYTES) {
                    throw failure;
                }
            }
        }
    }

    /** One lane of each pipeline comes first, so that every pipeline shows as held up even if the page is full. */
    private byte[] page(int bytes) {
        int length = Math.max(SHORTEST_REASON, bytes / Math.max(1, 2 * crowdedOut.size()));
        StringBuilder first = new StringBuilder(PAGE_FORMAT + "\n");
        StringBuilder rest = new StringBuilder();
        String previous = "";
        for (Map.Entry<String, String> each : crowdedOut.entrySet()) {
            String lane = each.getKey().substring(Layout.PROBLEMS.length());
            String pipeline = lane.substring(0, lane.indexOf('/'));
            String reason = each.getValue();
            (pipeline.equals(previous) ? rest : first)
                    .append(lane + "\t" + reason.substring(0, Math.min(reason.length(), length)) + "\n");
            previous = pipeline;
        }
        return Arrays.copyOf(first.append(rest).toString().getBytes(UTF_8), bytes);
    }

    private static boolean isFull(SqException failure) {
        return failure.reason() == ErrorReason.ERROR_REASON_LIMIT_REACHED;
    }
}
