// Uses a node through Sarama, which picks its versions from a setting and never asks ApiVersions.
// Arguments: the node's address, the brokers' version as Sarama is told it, and a new topic's name.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/Shopify/sarama"
)

func must(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// Takes two messages and marks them, so that they are committed when the session ends.
type takeTwo struct{ stop context.CancelFunc }

func (takeTwo) Setup(sarama.ConsumerGroupSession) error   { return nil }
func (takeTwo) Cleanup(sarama.ConsumerGroupSession) error { return nil }

func (h takeTwo) ConsumeClaim(session sarama.ConsumerGroupSession, claim sarama.ConsumerGroupClaim) error {
	defer h.stop()
	for i := 0; i < 2; i++ {
		message := <-claim.Messages()
		fmt.Println("read", string(message.Value))
		session.MarkMessage(message, "note")
	}
	return nil
}

func main() {
	brokers, topic := []string{os.Args[1]}, os.Args[3]
	version, err := sarama.ParseKafkaVersion(os.Args[2])
	must(err)
	config := sarama.NewConfig()
	config.Version = version
	config.Producer.Return.Successes = true
	config.Consumer.Offsets.Initial = sarama.OffsetOldest

	admin, err := sarama.NewClusterAdmin(brokers, config)
	must(err)
	retention := "86400000"
	must(admin.CreateTopic(topic, &sarama.TopicDetail{
		NumPartitions: 1, ReplicationFactor: 1, ConfigEntries: map[string]*string{"retention.ms": &retention}}, false))
	topics, err := admin.ListTopics()
	must(err)
	fmt.Println("retention", *topics[topic].ConfigEntries["retention.ms"])

	producer, err := sarama.NewSyncProducer(brokers, config)
	must(err)
	for i := 0; i < 4; i++ {
		_, _, err = producer.SendMessage(&sarama.ProducerMessage{Topic: topic, Value: sarama.StringEncoder(fmt.Sprint(i))})
		must(err)
	}

	for round := 0; round < 2; round++ {
		group, err := sarama.NewConsumerGroup(brokers, topic, config)
		must(err)
		running, stop := context.WithCancel(context.Background())
		must(group.Consume(running, []string{topic}, takeTwo{stop}))
		must(group.Close())
	}

	offsets, err := admin.ListConsumerGroupOffsets(topic, map[string][]int32{topic: {0}})
	must(err)
	fmt.Println("committed", offsets.GetBlock(topic, 0).Offset, offsets.GetBlock(topic, 0).Metadata)
	groups, err := admin.ListConsumerGroups()
	must(err)
	fmt.Println("group", groups[topic])
	must(admin.DeleteTopic(topic))
}
