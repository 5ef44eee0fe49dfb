//! A chart of runs: one column each, split by result.

use partywall_model::compliance::runs::{RunSummary, Tally, Verdict};

use crate::pages::prelude::*;

const COLUMNS: usize = 24;

fn shares(tally: Tally) -> [(Verdict, usize); 3] {
    [(Verdict::Met, tally.met), (Verdict::Excepted, tally.excepted), (Verdict::NotMet, tally.not_met)]
}

/// A badge for each result that occurs.
pub fn tally(tally: Tally) -> Html {
    let tones = shares(tally).into_iter().zip([Tone::Good, Tone::Warn, Tone::Bad]);
    let badges = tones.filter(|((_, count), _)| *count > 0);
    let badges = badges
        .map(|((result, count), tone)| badge(tone, &format!("{count} {}", result.title().to_lowercase())));
    html!(r#"<span class="row badges">{}</span>"#, badges.collect::<Html>())
}

/// `runs` are newest first, and of one pack in one environment.
pub fn chart(runs: &[&RunSummary]) -> Html {
    let runs: Vec<&RunSummary> = runs.iter().take(COLUMNS).rev().copied().collect();
    let percent = |share: f64| format!("{:.2}%", share * 100.0);
    let slot = 1.0 / runs.len().max(4) as f64;
    let mut marks = Html::default();
    for (index, run) in runs.iter().enumerate() {
        let left = slot * index as f64;
        let mut top = 0.88;
        for (result, count) in shares(run.tally).into_iter().filter(|(_, count)| *count > 0) {
            let height = 0.88 * count as f64 / run.tally.total() as f64;
            top = f64::max(top - height, 0.0);
            marks.push(html!(
                r#"<rect class="{}" x="{}" y="{}" width="{}" height="{}"><title>{}: {}</title></rect>"#,
                result.as_str(),
                percent(left + slot * 0.15),
                percent(top),
                percent(slot * 0.7),
                percent(height),
                result.title(),
                count.to_string()
            ));
        }
        if (runs.len() - 1 - index).is_multiple_of(runs.len().div_ceil(4)) {
            let day = day_and_month(run.created_at);
            marks.push(html!(
                r#"<text x="{}" y="98%" text-anchor="middle">{}</text>"#,
                percent(left + slot / 2.0),
                day
            ));
        }
    }
    let key = |(result, _): (Verdict, usize)| {
        html!(r#"<span class="{}"></span>{}"#, result.as_str(), result.title())
    };
    let met: Vec<String> =
        runs.iter().map(|run| format!("{} of {}", run.tally.met, run.tally.total())).collect();
    html!(
        r#"<figure class="chart trend"><svg role="img" aria-label="Requirements met, oldest run first: {}"><line x1="0" x2="100%" y1="88%" y2="88%"/>{}</svg><figcaption class="row">{}</figcaption></figure>"#,
        met.join(", "),
        marks,
        shares(Tally::default()).into_iter().map(key).collect::<Html>()
    )
}
