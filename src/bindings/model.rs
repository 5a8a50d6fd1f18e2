//! A trained model, with the session that answers for it.

use std::path::Path;
use std::sync::Arc;

use portent_core::event::Clock;
use portent_core::model::Stage;
use portent_core::model::file::{self, ModelFile, Needs};
use portent_read::{Recipe, listed, zone_name, zone_of};

use super::{Keywords, SharedProgress, request};
use crate::error::{Message, Result};
use crate::output::{attributes, ends, human};
use crate::progress::Progress;
use crate::session::verbs::{run, train};
use crate::session::{Session, model_file};

/// A trained model. It never changes, and threads can share it.
pub struct Model {
    pub(super) file: Arc<ModelFile>,
    /// The session answers with this model alone, about the log of the store that the model came from, if it did.
    pub session: Session,
    /// How the model did on held-out events, if it was tested.
    verdict: Option<Message>,
}

impl Model {
    fn new(file: ModelFile) -> Self {
        let file = Arc::new(file);
        Self { session: Session::of_model(file.clone()), file, verdict: None }
    }

    /// Decodes the bytes of a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(Self::new(file::decode(bytes, "the data")?))
    }

    pub fn load(path: &Path) -> Result<Self> {
        Ok(Self::new(model_file::read(path, Needs::All)?))
    }

    /// A store's model as it is now.
    pub fn of_store(session: &Session, progress: &dyn Progress) -> Result<Self> {
        let (file, session) = session.pin(progress)?;
        Ok(Self { file, session, verdict: None })
    }

    /// Runs `train`, `run` or `fit`, and returns the model. `fit` takes the options of `run`, and makes no test.
    pub fn train(
        session: &Session,
        verb: &str,
        keywords: Keywords,
        progress: SharedProgress,
    ) -> Result<Self> {
        let request = request(if verb == "train" { train::VERB } else { run::VERB }, keywords, progress)?;
        let verdict = match verb {
            "train" => session.call(&request).map(|_| None),
            "run" => run::run(session, &request).map(Some),
            _ => run::fit(session, &request).map(|()| None),
        }?;
        let progress = request.progress();
        let model = Self { verdict, ..Self::of_store(session, progress)? };
        model.describe(progress);
        Ok(model)
    }

    /// Says what training chose, and how the model did.
    pub(super) fn describe(&self, progress: &dyn Progress) {
        for diagnostic in train::choices(&self.file.model) {
            progress.tell(diagnostic);
        }
        if let Some(verdict) = &self.verdict {
            progress.note(verdict);
        }
    }

    /// The file that `export` writes.
    pub fn to_bytes(&self) -> Vec<u8> {
        file::encode(&self.file.model, self.file.metadata.clone())
    }

    /// The model in a few lines, each with a heading. One that has nothing to say is left out.
    pub fn summary(&self) -> Result<Vec<(&'static str, Message)>> {
        let model = &self.file.model;
        let recipe = model_file::recipe(&self.file)?;
        let stages = Stage::ALL.into_iter().filter(|&stage| model.learned[stage as usize].is_some());
        let stages: Vec<&str> = stages.map(|stage| stage.name()).collect();
        let roles = recipe.as_ref().map(Recipe::roles).unwrap_or_default();
        let roles = roles.iter().map(|(role, names)| format!("{role} from {}", listed(*names)));
        let clock = match model.clock {
            Clock::Calendar => {
                format!("the calendar, in {}", zone_name(&zone_of(recipe.as_ref())).unwrap_or_default())
            }
            Clock::Plain => "plain numbers, in the log's own unit".to_owned(),
        };
        let ends = ends::describe(model).into_iter().chain(ends::warning(model, false));
        let lines = [
            ("Learned", format!("{} ({})", human::counted(model.events, "event"), stages.join(", ")).into()),
            ("Columns", Message::join(roles, ", ")),
            ("Clock", clock.into()),
            ("Types", listed(model.vocabulary.names()).into()),
            ("Ends", Message::join(ends, " ")),
            ("Attributes", Message::join(attributes::describe(&model.attributes), " ")),
            ("Test", self.verdict.clone().unwrap_or_default()),
        ];
        Ok(lines.into_iter().filter(|(_, text)| !text.parts().is_empty()).collect())
    }
}
