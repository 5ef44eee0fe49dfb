//! Seeded policies, inputs and calls. Each is grown from a small grammar.

mod calls;
mod policies;

use crate::answers::Trial;

/// For each name, what `<name>` may become. A choice that stands twice is twice as likely. The first
/// two are what it becomes when deeply nested, so they must lead to an end.
type Grammar = &'static [(&'static str, &'static [&'static str])];

const MAX_DEPTH: u32 = 7;

pub struct Dice(u64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn grow(&mut self, grammar: Grammar, template: &str, depth: u32) -> String {
        let mut parts = template.split('<');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            let rule = part.split_once('>').and_then(|(name, rest)| {
                grammar.iter().find(|(known, _)| *known == name).map(|(_, choices)| (choices, rest))
            });
            let Some((choices, rest)) = rule else {
                text += &format!("<{part}");
                continue;
            };
            let choice =
                choices[self.below(if depth < MAX_DEPTH { choices.len() } else { choices.len().min(2) })];
            text += &self.grow(grammar, choice, depth + 1);
            text += rest;
        }
        text
    }
}

pub fn policy(dice: &mut Dice) -> Trial {
    Trial { policy: dice.grow(policies::GRAMMAR, "<policy>", 0), data: policies::DATA.into() }
}

pub fn input(dice: &mut Dice) -> String {
    let members = ["a", "b", "xs", "o"].map(|name| {
        let kind = if dice.below(3) == 0 { "json" } else { name };
        (dice.below(6) > 0)
            .then(|| format!(r#""{name}": {}"#, dice.grow(policies::GRAMMAR, &format!("<{kind}>"), 4)))
    });
    format!("{{{}}}", members.into_iter().flatten().collect::<Vec<_>>().join(", "))
}

pub fn call(dice: &mut Dice) -> Trial {
    // `any` hides a value's type and its being constant from the compilers.
    let call = dice.grow(calls::GRAMMAR, "<call>", 0);
    Trial { policy: format!("any(x) := object.get({{}}, 0, x)\np := {call}"), data: "{}".into() }
}
