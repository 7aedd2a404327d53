// The same logic as payments.ruleset.
fn decide(input) {
    let abroad = input.card.country != input.ip.country;
    let frequent = input.recent_payments >= 4;
    let unusual = input.amount > input.customer.typical * 3;
    let blocked = input.ip.country in ["aa", "qq", "xz"];

    let risk = (if abroad { 20 } else { 0 }) + (if frequent { 30 } else { 0 })
        + (if unusual { 40 } else { 0 }) + (if blocked { 60 } else { 0 });
    let action = if risk >= 70 { "stop" } else if risk >= 30 { "confirm" } else { "pay" };

    let signals = [];
    if action == "stop" { signals.push(["Stop", input.id, risk]); }
    if action == "confirm" || (abroad && !input.customer.travels) {
        signals.push(["Confirm", input.customer.id]);
    }
    [action, risk, signals]
}
