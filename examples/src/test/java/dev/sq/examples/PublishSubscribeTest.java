package dev.sq.examples;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Credentials;
import dev.sq.testkit.EmbeddedSq;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class PublishSubscribeTest {
    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    @Test
    void aSecondRunGoesOnWhereTheFirstEnded() {
        assertThat(run()).contains("sent offset 0", "received example-orders/0@4 customer-1 {\"order\":5}");
        assertThat(run()).contains("received example-orders/0@5 ").doesNotContain("@4");
    }

    private static String run() {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        PublishSubscribe.run(SQ.address(), Credentials.none(), new PrintStream(out, true, UTF_8));
        return out.toString(UTF_8);
    }
}
