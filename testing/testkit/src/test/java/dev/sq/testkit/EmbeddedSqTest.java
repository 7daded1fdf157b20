package dev.sq.testkit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class EmbeddedSqTest {
    @RegisterExtension
    final EmbeddedSq sq = new EmbeddedSq().with("SQ_MAX_MESSAGE_BYTES", "10");

    private long send(String value) {
        try (Producer producer = Producer.connect(sq.address())) {
            return producer.send(ProducerMessage.of("orders", value)).offset();
        }
    }

    @Test
    void aRestartKeepsTheAddressAndTheData() {
        String address = sq.address();
        assertThat(send("first")).isZero();

        sq.restart();

        assertThat(sq.address()).isEqualTo(address);
        assertThat(send("second")).isEqualTo(1);
    }

    @Test
    void eachTestGetsANodeOfItsOwnWithItsSettings() {
        assertThatThrownBy(() -> send("more than ten bytes")).hasMessageContaining("the limit is 10");
        assertThat(send("first")).isZero();
    }

    @Test
    void closingDeletesTheData() {
        Path data = sq.dataFolder();

        sq.close();

        assertThat(data).doesNotExist();
    }

    @Test
    void aNodeThatCannotStartSaysWhy() {
        try (EmbeddedSq second =
                new EmbeddedSq().with("SQ_DATA_DIR", sq.dataFolder().toString())) {
            assertThatThrownBy(second::start).hasMessageEndingWith("is in use by another SQ process");
        }
    }
}
