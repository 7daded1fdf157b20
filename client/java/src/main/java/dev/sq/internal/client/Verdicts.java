package dev.sq.internal.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Registry;
import dev.sq.client.SqException;
import dev.sq.proto.v1.RegistryEntry;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The work that this process must not run: kept in a file for its next start, and in the registry for other nodes. */
final class Verdicts {
    private static final System.Logger LOG = System.getLogger(PoisonGuard.class.getName());

    /** The keys sort by time. */
    private static final String PREFIX = "_sq/set-aside/";

    static final int MAX_KEPT = 256;

    private final Optional<Path> file;
    private final long heapBytes;
    private final String release;
    private final Map<Verdict.Subject, Verdict> inForce = new ConcurrentHashMap<>();
    private final Set<Verdict> unshared = ConcurrentHashMap.newKeySet();

    Verdicts(Optional<Path> file, long heapBytes, String release) {
        this.file = file;
        this.heapBytes = heapBytes;
        this.release = release;
        if (file.isPresent() && Files.exists(file.get())) {
            try {
                new String(Files.readAllBytes(file.get()), UTF_8)
                        .lines()
                        .forEach(line -> Verdict.parse(line).ifPresent(this::adopt));
                unshared.addAll(inForce.values());
            } catch (IOException unreadable) {
                LOG.log(Level.WARNING, "cannot read " + file.get() + ": " + unreadable);
            }
        }
    }

    @Nullable
    Verdict on(String name, long position) {
        return inForce.isEmpty() ? null : inForce.get(new Verdict.Subject(name, position));
    }

    /** The file is not synced: it has to outlast the process, and a power loss costs no more than another attempt. */
    synchronized void add(Verdict.Subject subject, String error) {
        Verdict verdict = new Verdict(System.currentTimeMillis(), heapBytes, release, subject, error);
        adopt(verdict);
        unshared.add(verdict);
        if (file.isPresent()) {
            Path draft = file.get().resolveSibling(file.get().getFileName() + ".tmp");
            try {
                Files.write(draft, inForce.values().stream().map(Verdict::line).toList());
                Files.move(draft, file.get(), StandardCopyOption.ATOMIC_MOVE);
            } catch (IOException unwritable) {
                LOG.log(Level.WARNING, "cannot write " + file.get() + ": " + unwritable);
            }
        }
        LOG.log(Level.ERROR, subject.name() + ", at " + subject.position() + ": " + verdict.explanation());
    }

    /** A registry that is full takes no verdicts, which must not hold up the work that is sound. */
    void exchange(Registry registry) {
        List<RegistryEntry> stored = registry.list(PREFIX);
        Set<Verdict> known = new HashSet<>();
        stored.forEach(entry -> Verdict.parse(entry.getValue().toStringUtf8()).ifPresent(known::add));
        known.forEach(this::adopt);
        unshared.removeAll(known);
        try {
            int surplus = stored.size() - MAX_KEPT;
            for (Verdict verdict : List.copyOf(unshared)) {
                byte[] line = verdict.line().getBytes(UTF_8);
                registry.put(PREFIX + verdict.timeMillis() + "-" + UUID.nameUUIDFromBytes(line), line);
                unshared.remove(verdict);
                surplus++;
            }
            stored.stream().limit(Math.max(0, surplus)).forEach(oldest -> registry.delete(oldest.getKey()));
        } catch (SqException refused) {
            LOG.log(Level.WARNING, "cannot tell the other nodes what is set aside: " + refused.getMessage());
        }
    }

    private synchronized void adopt(Verdict verdict) {
        if (verdict.heapBytes() >= heapBytes && verdict.release().equals(release)) {
            inForce.put(verdict.subject(), verdict);
        }
        if (inForce.size() > MAX_KEPT) {
            Verdict oldest = inForce.values().stream()
                    .min(Comparator.comparingLong(Verdict::timeMillis))
                    .orElseThrow();
            inForce.remove(oldest.subject());
            unshared.remove(oldest);
        }
    }
}
