{-# OPTIONS --safe #-}

open import Prelude

-- The history of a replica that restarts. Only its own messages commit it to anything, so in the
-- execution that explains it, a replica receives messages just before it sends one that has seen them.
module Restart.Histories (n : ℕ) where

open import Data.Vec.Base using (_[_]≔_)
open import Data.Vec.Properties using (lookup∘update; lookup∘update′)
open import Clock n hiding (earlier; later)
open import History n
open import Execution n
open import Execution.Properties n
open import Encoding n using (⊆⇒within)
open import Stability n
open import Stability.Rows n
open import Compaction.Form n using (SeenByRest)

private variable
  e : Execution
  r : Replica
  m : Message
  A H : History

-- The second history is the first, and then messages of others.
data Since (r : Replica) (A : History) : History → Set where
  nothing-new : Since r A A
  received : author m ≢ r → Since r A H → Since r A (m ∷ H)

since⇒⊆ : Since r A H → A ⊆ H
since⇒⊆ nothing-new i = i
since⇒⊆ (received _ since) i = there (since⇒⊆ since i)

-- Each own message was written on all that is below it in the history.
OwnOnTop : Replica → History → Set
OwnOnTop _ [] = ⊤
OwnOnTop r (m ∷ H) = (author m ≡ r → past m ≡ H) × OwnOnTop r H

own-held : ∀ e → Since r (held e r) H → m ∈ sent e → author m ≡ r → m ∈ H
own-held e since p refl = since⇒⊆ since (sent⇒held-by-author e p)

reachable-in : ∀ {e′} → sent e ⊆ sent e′ → Reachable e H → Reachable e′ H
reachable-in sub (reachable c genuine′) = reachable c (sub ∘ genuine′)

-- The execution goes on to one in which r holds H, and has sent these messages.
record Continuation (e : Execution) (r : Replica) (H : History) (messages : List Message) : Set where
  constructor continuation
  field
    longer : Execution
    its-messages : sent longer ≡ messages
    own-history : held longer r ≡ H
    others-stay : ∀ {q} → q ≢ r → held longer q ≡ held e q

catch-up : Since r (held e r) H → Reachable e H → Continuation e r H (sent e)
catch-up {e = e} nothing-new _ = continuation e refl refl λ _ → refl
catch-up {r} (received {m} _ since) h@(reachable (t ∷ _) sub)
  with continuation e′ same refl others ← catch-up since (reachable-tail h) =
  continuation (deliver e′ r m (subst (m ∈_) (sym same) (sub (here refl))) t) same
    (assign-same r _ (held e′)) λ differ → trans (assign-other _ (held e′) differ) (others differ)

catch-up-and-send : Since r (held e r) H → Reachable e H →
  Continuation e r (message r H ∷ H) (message r H ∷ sent e)
catch-up-and-send {r} since h with continuation e′ same refl others ← catch-up since h =
  continuation (send e′ r) (cong (_ ∷_) same)
    (assign-same r _ (held e′)) λ differ → trans (assign-other _ (held e′) differ) (others differ)

-- What the stamps of a history show to be stable at r. It does not depend on the rest of the execution.
Shown : Replica → History → Id → Set
Shown r H = Stable (rowsAfter H [ r ]≔ clock H)

-- Each message of r that the history lacks has seen all of it.
WritesLater : Execution → Replica → History → Set
WritesLater e r H = ∀ {m} → m ∈ sent e → author m ≡ r → m ∉ H → H ⊆ past m

shown⇒seen-by-rest : ∀ {i} → Reachable e H → WritesLater e r H → Shown r H i → SeenByRest e H i
shown⇒seen-by-rest {H = H} {r} {i} h later shown {m} p absent with author m ≟Fin r
... | no differ = ≤-trans
  (subst (λ row → Holds row i) (lookup∘update′ differ (rowsAfter H) (clock H)) (shown (author m)))
  (row-within-past h p absent (owner i))
... | yes own = ≤-trans
  (subst (λ row → Holds row i) (lookup∘update r (rowsAfter H) (clock H)) (shown r))
  (⊆⇒within (causal h) (later p own absent) (owner i))
