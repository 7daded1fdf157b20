// Uses SQ through kafkajs.
const { Kafka, logLevel, CompressionTypes, ConfigResourceTypes } = require('kafkajs')

async function main() {
  const kafka = new Kafka({ brokers: [process.argv[2]], logLevel: logLevel.NOTHING })
  const admin = kafka.admin()
  const producer = kafka.producer({ idempotent: true })
  const consumer = kafka.consumer({ groupId: 'g', maxWaitTimeInMs: 100 })
  await Promise.all([admin.connect(), producer.connect(), consumer.connect()])

  await admin.createTopics({ topics: [{ topic: 't', numPartitions: 2 }] })
  console.log('partitions', (await admin.fetchTopicMetadata({ topics: ['t'] })).topics[0].partitions.length)
  await producer.send({
    topic: 't',
    compression: CompressionTypes.GZIP,
    messages: [
      { partition: 1, key: 'key', value: 'first', timestamp: 1000, headers: { h: 'v' } },
      { partition: 1, value: null, timestamp: 2000 },
    ],
  })

  await consumer.subscribe({ topics: ['t'], fromBeginning: true })
  await new Promise(done => consumer.run({
    eachMessage: async ({ message }) => {
      const headers = Object.entries(message.headers).map(([name, value]) => `${name}=${value}`)
      console.log([message.offset, `${message.key}`, `${message.value}`, message.timestamp, ...headers].join(' '))
      if (message.offset === '1') done()
    },
  }))
  await consumer.disconnect()
  const [{ partitions }] = await admin.fetchOffsets({ groupId: 'g', topics: ['t'] })
  console.log('committed', partitions.find(each => each.partition === 1).offset)

  const topic = { type: ConfigResourceTypes.TOPIC, name: 't' }
  await admin.alterConfigs({ resources: [{ ...topic, configEntries: [{ name: 'retention.ms', value: '60000' }] }] })
  const { resources } = await admin.describeConfigs({ resources: [{ ...topic, configNames: ['retention.ms'] }] })
  console.log('retention', resources[0].configEntries[0].configValue)
  await Promise.all([admin.disconnect(), producer.disconnect()])
}

main()
