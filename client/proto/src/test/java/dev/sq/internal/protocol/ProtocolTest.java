package dev.sq.internal.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class ProtocolTest {
    @Test
    void aTopicsNameIsSafeAsTheNameOfAFolder() {
        assertThat(List.of("a", "...", "Orders_2.eu-west", "x".repeat(249))).allMatch(Protocol::isTopicName);
        assertThat(List.of("", ".", "..", "a/b", "a b", "a\n", "@offsets", "größe", "٣", "x".repeat(250)))
                .noneMatch(Protocol::isTopicName);
    }
}
