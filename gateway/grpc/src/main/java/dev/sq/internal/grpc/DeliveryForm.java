package dev.sq.internal.grpc;

import dev.sq.proto.v1.SubscribeRequest;

/** The form in which a subscriber can take messages. */
enum DeliveryForm {
    /** Protobuf messages, which any client can read. */
    MESSAGES,
    /** Records of format 1. */
    RECORDS,
    /** Either format, as it is stored. */
    STORED;

    static DeliveryForm of(SubscribeRequest request) {
        return request.getAsBatches() ? STORED : request.getAsRecords() ? RECORDS : MESSAGES;
    }
}
