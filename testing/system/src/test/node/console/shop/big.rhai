import "money" as money;

fn transform(msg) {
    let order = msg.value;
    if order.cents < money::BIG_CENTS { return; }
    #{ key: order.customer, value: #{ order: order.id, euros: money::euros(order.cents) } }
}
