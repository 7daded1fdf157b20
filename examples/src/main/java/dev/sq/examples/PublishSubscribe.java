package dev.sq.examples;

import dev.sq.client.Consumer;
import dev.sq.client.Credentials;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SendResult;
import java.io.PrintStream;
import java.time.Duration;

/** Publishes some orders, and reads them as a member of a consumer group. */
public final class PublishSubscribe {
    private static final String TOPIC = "example-orders";
    private static final int ORDERS = 5;

    private PublishSubscribe() {}

    public static void main(String[] arguments) {
        String token = System.getenv("SQ_TOKEN");
        Credentials credentials = token == null ? Credentials.none() : Credentials.ofToken(token);
        run(System.getenv().getOrDefault("SQ_SERVER", "127.0.0.1:6060"), credentials, System.out);
    }

    static void run(String servers, Credentials credentials, PrintStream out) {
        try (Producer producer =
                Producer.builder(servers).credentials(credentials).connect()) {
            for (int order = 1; order <= ORDERS; order++) {
                SendResult result = producer.send(
                        ProducerMessage.of(TOPIC, "{\"order\":" + order + "}").withKey("customer-" + order % 2));
                out.println("sent offset " + result.offset());
            }
        }
        try (Consumer consumer = Consumer.builder(servers)
                .credentials(credentials)
                .topics(TOPIC)
                .group("example")
                .connect()) {
            for (int received = 0; received < ORDERS; ) {
                for (ReceivedMessage message : consumer.poll(Duration.ofSeconds(1))) {
                    out.println("received " + message + " " + message.keyAsString() + " " + message.valueAsString());
                    received++;
                }
            }
            // The next run goes on from here.
            consumer.commit();
        }
    }
}
