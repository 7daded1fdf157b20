package dev.sq.workers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.junit.jupiter.api.Test;

class CancellationTokenTest {
    private final CancellationToken parent = new CancellationToken();

    @Test
    void cancellationReachesDescendantsButNotAncestors() {
        CancellationToken child = parent.child();
        CancellationToken grandchild = child.child();
        CancellationToken sibling = parent.child();

        child.cancel();
        assertThat(List.of(parent, child, grandchild, sibling))
                .extracting(CancellationToken::isCancelled)
                .containsExactly(false, true, true, false);

        parent.cancel();
        assertThatThrownBy(sibling::throwIfCancelled).isInstanceOf(CancellationException.class);
        assertThat(parent.child().isCancelled()).isTrue();
    }

    @Test
    void callbacksRunOnceUnlessWithdrawn() {
        List<String> calls = new ArrayList<>();
        parent.onCancel(() -> calls.add("kept"));
        parent.onCancel(() -> calls.add("withdrawn")).close();

        parent.cancel();
        parent.cancel();
        parent.onCancel(() -> calls.add("late"));

        assertThat(calls).containsExactly("kept", "late");
    }

    @Test
    void aThrowingCallbackDoesNotShieldTheOthers() {
        parent.onCancel(() -> {
            throw new IllegalStateException("broken");
        });
        CancellationToken child = parent.child();

        assertThatThrownBy(parent::cancel).hasMessage("broken");
        assertThat(child.isCancelled()).isTrue();
    }

    @Test
    void aTimedWaitSaysWhetherItWasCancelled() throws Exception {
        assertThat(parent.await(Duration.ofMillis(1))).isFalse();
        parent.cancel();
        assertThat(parent.await(Duration.ofSeconds(Long.MAX_VALUE))).isTrue();
    }
}
